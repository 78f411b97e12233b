"""Problems with known answers, on which the one call is tried."""
