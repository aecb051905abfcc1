"""The mathematics that rules and local searches share. It uses only the public API."""

#: The most coordinates in one batch of finite differences.
BATCH_LIMIT = 2**22
