"""Rules, EMHASS and our planner on the same plants."""
