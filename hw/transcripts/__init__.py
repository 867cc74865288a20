"""The record of every command and reply: writing it, and testing the drivers against it."""
