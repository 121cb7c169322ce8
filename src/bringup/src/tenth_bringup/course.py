"""A released path to `tenth.course`."""

from tenth.course import Course, Request, check_line, load_course, parse_goal, parse_start

__all__ = ["Course", "Request", "check_line", "load_course", "parse_goal", "parse_start"]
