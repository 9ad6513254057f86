# For the slower tests, which check.R runs only with --full.
skip_if_quick <- function() {
  testthat::skip_if(Sys.getenv("SEMICAUSAL_QUICK") == "true", "Slow, and left to check.R --full")
}
