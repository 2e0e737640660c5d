"""The rules that turn labelled beats into episodes."""
