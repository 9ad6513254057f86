# A scheme says how rows are compared once they have their scores. These are the questions that all steps ask of it.

new_scheme <- function(method, matches = 1L, caliper = Inf, normalize = TRUE, subclasses = 1L,
                       distance = "propensity") {
  list(
    method = method, matches = matches, caliper = caliper, normalize = normalize,
    subclasses = subclasses, distance = distance
  )
}

is_matching <- function(scheme) !scheme$method %in% c("weight", "subclass")

on_covariates <- function(scheme) identical(scheme[["distance"]], "mahalanobis")

# Each row's chance of each arm, kept so far from zero that its inverse is finite.
positive_chances <- function(scores) score_chances(pmin(pmax(scores, 1e-8), 1 - 1e-8))

# The same study with other outcomes.
with_y <- function(scored, y) replace(scored, "y", list(y))

# Values of the sorted rows, for the rows of their study.
restore_rows <- function(scored, values, fill = 0) in_input_order(values, scored$order, scored$size, fill)

# The potential-errors bootstrap has independent rows of equal weight, and a population of whole arms.
resamples_rows <- function(scored) {
  length(scored$cluster) > 0 || any(scored$sampling_weights != 1) || scored$estimand == "ATO" ||
    any(scored$floors > 0) || !is.null(scored$observation)
}

within_pair_limit <- function(code) {
  tryCatch(code, `std::length_error` = function(e) {
    abort(
      "There are too many possible pairs for optimal matching: over 2 million. Use `method = \"greedy\"`, a narrower",
      "`caliper`, or `exact`.",
      .class = "too_large"
    )
  })
}

# The potential-errors bootstrap holds its level from about 100 rows, and so from this many in the smaller arm.
many_matched_rows <- 30
