"""The values of the column ``kind`` of the repairs."""

NO_TRADE = "no trade"
DAILY_ROW = "daily row"
BAD_PRINT = "bad print"
UNIT = "unit"
MISSING = "missing price"
CONTRACT = "contract"
CROSSES_ZERO = "crosses zero"
