"""Weather, loads and prices, brought onto one time grid."""
