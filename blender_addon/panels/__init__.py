"""The sidebar: a main panel that a newcomer gets through unaided, and closed sub-panels for the rest."""
