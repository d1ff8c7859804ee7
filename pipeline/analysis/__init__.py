"""Stages that apply the statistical methods to each cohort and write the result tables."""
