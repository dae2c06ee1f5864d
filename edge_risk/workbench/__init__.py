"""Offline work: simulate, replay, survey, train, validate, measure, report."""
