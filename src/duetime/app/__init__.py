"""`duetime app`: a page on the user's own machine, over reading, solving and the reports."""
