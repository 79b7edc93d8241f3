"""How the fleet is doing, by what it has reported."""
