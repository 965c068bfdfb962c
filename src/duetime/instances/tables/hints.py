"""What the name of an unread column, key or sheet suggests: a part of the problem, or nothing."""

import re
from collections.abc import Iterable

from duetime.instances.tables.measures import says_money, word_set
from duetime.instances.tables.schema import header_words

MACHINE, SETUP, BREAK = "a machine or work centre", "a setup", "a break"
PREDECESSOR = "a predecessor"
_SUGGESTS = {
    MACHINE: r"machines?(?! ?(hours?|time))|work ?cent(er|re)s?|wc|(work ?)?stations?"
    r"|resources?|equipment|eligib\w+|press(es)?|ovens?|booths?|processors?|speeds?|maschinen?"
    r"|anlagen?|linien?|m[áa]quinas?|macchin[ae]|maszyna|makine|机器|设备|機械|設備"
    r"|(?<!order )(?<!product )(?<!po )(?<!dead )(?<!address )lines?(?! (item|total|amount))",
    SETUP: r"set ?ups?|change ?overs?|make ?ready|famil(y|ies)|mou?lds?|tool(s|ing)?|cleaning|rüst\w+",
    "a quantity": r"quantit(y|ies)|qty|qnty|pieces|pcs|(?<!time )units|(batch|lot|order) ?size|demand"
    r"|menge|stück(zahl)?|anzahl|cantidad|quantité|quantità|quantidade|数量",
    PREDECESSOR: r"predecessors?|successors?|preceden\w+|preced(es|ed|ing)|pred|prereq\w*|vorgänger"
    r"|depend\w*|after|follows|blocked by|(previous|prior|parent) (job|task|order|operation)",
    "a priority": r"priorit(y|ies)|prio|importance|urgen(t|cy)|rush|critical(ity)?|expedite"
    r"|priorität|priorité|priorità|prioridade?|dringend|优先级|優先度",
    "a penalty": r"penalt(y|ies)|fines?|damages|weight(s|ing)?$|(holding|storage|inventory|backorder) costs?"
    r"|(late\w*|tard\w+|delay|earl\w+|overdue) .*(costs?|fees?|charges?|weights?)"
    r"|(costs?|fees?) .*(late\w*|delay)",
    "a release date": r"earliest (start|begin)|not before|available (from|at|on)"
    r"|(release|arrival) (date|time)",
    "a hard deadline": r"deadlines?|must (finish|end|ship|be)|latest (finish|end|start)|no later",
    "a fixed job": r"in progress|frozen|freeze|pinned|locked|fixed (start|machine|time)|on hold",
    BREAK: r"breaks?|holidays?|down ?times?|shut ?downs?|maintenance|unavailab\w+",
    "a repetition": r"repeats?|recurr\w+|frequency",
    "working hours": r"shifts?|(working|opening) hours",
    "a job that may be split": r"split(s|ting|table)?|pre ?empt\w*",
    "another objective": r"makespan|objectives?|flow ?times?",
}
_PATTERNS = {what: re.compile(rf"\b(?:{pattern})(?![^\W\d])") for what, pattern in _SUGGESTS.items()}
_REMARK = re.compile(
    r"\b(customers?|clients?|client[ei]s?|kunden?\w*|klant|müşteri|клиент|notes?|comments?|remarks?|memo|descr\w*|desc"
    r"|reasons?|causes?|bemerk\w+|kommentar|notiz\w*|beschreibung|grund|notas?|observaci\w+|coment\w+|motivo"
    r"|remarques?|commentaires?|meta ?(data)?|info|source|author|title|generator|seed|version)\b"
    r"|客户|顧客|备注|備考|備註"
)
_BOOKKEEPING = re.compile(
    r"(\b(id|no|nr|num|number|code|ref|reference|sku|index|row|zip|po)|nummer|número|numéro|编号|番号|[^\W\d]nr)$"
    r"|^(unnamed|n°|nº|plz|post ?code|(tele)?phone|(order|po) (line|item))\b|\bline (item|total|amount)"
    r"|\b((order|entry|creation|invoice|export|report) date|date ordered|ordered on|created"
    r"|entered|updated|modified|exported|invoice\w*|bestelldatum|auftragsdatum|erstellt)\b"
)
_DESCRIPTIVE = re.compile(
    r"\b(products?|parts?|items?|articles?|projects?|colou?r|shade|material|type|kind|category|group|class|grade|size|finish"
    r"|brand|city|town|state|region|country|address|site|plant|department|owner|sales\w*|planner|contact|supplier"
    r"|currency|unit|uom|produkt|artikel|farbe|producto|produit|couleur|colore?|cor)\b"
)
_WORKING = word_set("work working available open shift overtime production running up arbeit schicht")
_WORTH = re.compile(
    r"\b(value|revenue|sales|amount|margin|profit|discount|tax|vat|wert|umsatz|betrag|importe|valor|montant)\b"
)
_STATUS = re.compile(
    r"\b(status|statut|stato|estado|état|zustand|durum|статус)\b|status$|状态|状態|狀態|ステータス|상태"
)
_DONE = word_set(
    "done complete completed finished closed cancelled canceled void shipped delivered invoiced "
    "started running wip hold blocked frozen rejected obsolete inactive retired down broken teco "
    "erledigt fertig abgeschlossen storniert geliefert gesperrt defekt terminé terminée fini "
    "annulé annulée livré clôturé terminado terminada completado completada finalizado cerrado "
    "cancelado entregado hecho concluído concluída completato chiuso annullato finito gereed klaar "
    "afgerond zakończone tamamlandı bitti iptal выполнен выполнено завершен отменен 完成 已完成 "
    "完了 取消 已取消 済 완료"
) | {"in progress", "on hold", "in arbeit", "en cours", "en curso", "out of service", "out of order"}
_OPEN = word_set(
    "open new planned released pending waiting todo ready active available ok confirmed scheduled firm "
    "offen neu geplant freigegeben ouvert abierto pendiente aberto aperto"
) | {"not started", "to do"}


def _phrase(header: str) -> str:
    return " ".join(header_words(header))


def is_remark(header: str) -> bool:
    return bool(_REMARK.search(_phrase(header)))


def is_bookkeeping(header: str) -> bool:
    """Such as an order's number, or the day on which it came in."""
    return header.strip() == "#" or bool(_BOOKKEEPING.search(_phrase(header)))


def is_descriptive(header: str) -> bool:
    return is_remark(header) or bool(_DESCRIPTIVE.search(_phrase(header)))


def says_working(cell: str) -> bool:
    return cell.casefold() in _WORKING


def is_worth(header: str) -> bool:
    return bool(_WORTH.search(_phrase(header))) or says_money(header)


def is_status(header: str) -> bool:
    return bool(_STATUS.search(_phrase(header)))


def says_done(cell: str) -> bool:
    """Or anything else that takes a job or a machine out of the plan, or binds it."""
    return cell.casefold().replace("_", " ") in _DONE


def says_open(cell: str) -> bool:
    return cell.casefold().replace("_", " ") in _OPEN


def suggested(texts: Iterable[str]) -> list[str]:
    """What these headers or titles suggest. A whole sentence is a remark, and suggests nothing."""
    phrases = [" ".join(words) for text in texts if len(words := header_words(text)) <= 7]
    return [what for what, pattern in _PATTERNS.items() if any(map(pattern.search, phrases))]
