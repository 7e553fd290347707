"""The stored state: its records, the Lua script that changes them, and the Redis that holds them."""
