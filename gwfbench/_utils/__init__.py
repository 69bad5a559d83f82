"""Small tools that know nothing about power allocation."""
