"""The page's routes, in states that a browser meets only by chance."""

from types import SimpleNamespace

import pytest

import duetime

pytest.importorskip("flask")
server = pytest.importorskip("duetime.app.server")


def test_a_result_without_a_plan_may_arrive_before_its_solve_has_ended(tmp_path):
    result = duetime.solve(
        duetime.Instance([5, 5], [5, 5], machines=1, objective="tardiness", hard_deadline=[6, 7])
    )
    assert result.status == "infeasible"
    desk = server.Desk(tmp_path)
    facts = {"own_cost": None, "problem": "", "is_compiling": False, "version": 1}
    desk.order = server.Order(SimpleNamespace(result=result, is_running=True, **facts), "", "", 1)
    client = server.create_app(desk, "token").test_client()
    status, plan = (
        client.get(f"/token/{path}", base_url="http://localhost:81") for path in ("status", "plan")
    )
    assert "Solving.</p>" in status.json["status"]
    assert "No plan keeps all the rules." in plan.text
