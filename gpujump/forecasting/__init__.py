"""What looks at the daily table: forecasts of realized variance."""
