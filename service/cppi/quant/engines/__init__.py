"""How a contract is valued."""
