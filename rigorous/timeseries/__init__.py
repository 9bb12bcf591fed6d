"""Files of readings: tables, dates, series and sections."""
