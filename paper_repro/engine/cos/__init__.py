"""The COS method: the range and the terms, the series, and `CosPricer`."""
