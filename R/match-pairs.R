#' The matched pairs
#'
#' `matched_pairs()` lists who was matched with whom. For the matched data set, with weights and a number
#' for each matched set, use [augment()][influence.semicausal_fit]. `matches()` is the same function, under a name that
#' dplyr also uses.
#'
#' @param fit A result of [effect_match()].
#' @return A data frame with a row for each unit and each of its matches: their
#'   row numbers in the data, `unit` and `match`; the match's `weight` in that
#'   unit's comparison; and their `distance`, on the propensity score or the Mahalanobis one. Heavy ties multiply
#'   the pairs, and more than 20 million are refused; `weights()` has no limit.
#' @examples
#' fit <- effect_match(re78 ~ trt | ., study_data("nsw"), "ATT", inference = "none")
#' head(matched_pairs(fit))
#' @export
matched_pairs <- function(fit) {
  check_fit(fit, "semicausal_match", "effect_match()")
  most <- 2e7
  scored <- scored_for_pairs(fit)
  pairs <- cpp_match_pairs(scored, most, runtime())
  if (pairs$count > most) {
    abort(
      "There are {with_commas(pairs$count)} matched pairs, above the limit of",
      "{with_commas(most)}. Use `weights()`, which sums them by unit.",
      .class = "too_large"
    )
  }
  rows <- fit$rows[scored$order]
  sorted <- order(rows[pairs$unit], rows[pairs$match])
  unit <- pairs$unit[sorted]
  match <- pairs$match[sorted]
  data.frame(
    unit = rows[unit], match = rows[match], weight = pairs$weight[sorted],
    distance = pair_distances(scored, unit, match)
  )
}

pair_distances <- function(scored, unit, match) {
  if (!on_covariates(scored$scheme)) {
    return(abs(scored$scores[unit] - scored$scores[match]))
  }
  squares <- 0
  for (j in seq_len(ncol(scored$points))) squares <- squares + (scored$points[unit, j] - scored$points[match, j])^2
  # The points have a variance of 1 with the divisor n, where var() has n - 1.
  sqrt(squares * (1 - 1 / length(scored$y)))
}

#' @rdname matched_pairs
#' @export
matches <- function(fit) matched_pairs(fit)

# As much of a fit's scored study as is needed to match again.
scored_for_pairs <- function(fit) {
  separated <- fit[["separated"]]
  rows <- which(!fit$rows %in% separated$row[separated$used %in% FALSE])
  design <- NULL
  if (on_covariates(fit$scheme)) {
    # In the order of the fit, which decides who chooses first among equals.
    x <- design_matrix(fit$terms, fit$covariates)
    rows <- canonical_order(fit$treated, design_keys(x, fit[["restrictions"]]))
    design <- suppressMessages(standard_design(x[rows, , drop = FALSE], "the distance"))
  }
  arranged <- arrange_strata(fit[["restrictions"]], fit$treated, rows)
  order <- rows[arranged$order]
  if (!is.null(design)) design$z <- design$z[arranged$order, , drop = FALSE]
  with_points(design = design, list(
    y = numeric(length(order)), controls = sum(!fit$treated[order]), estimand = fit$estimand, scheme = fit$scheme,
    scores = fit$propensity[order], restrictions = arranged$restrictions, order = order, size = nobs(fit)
  ))
}

# Each row's matched set, numbered in the order of their first rows, or NA if it has none.
matched_sets <- function(fit) {
  scored <- scored_for_pairs(fit)
  sets <- restore_rows(scored, cpp_matched_sets(scored, runtime()), 0L)
  match(sets, unique(sets[sets > 0]))
}

use_labels.semicausal_match <- function(fit) c("Matched", "Unmatched") # nolint: object_name_linter.
row_columns.semicausal_match <- function(fit) list(.pair = matched_sets(fit)) # nolint: object_name_linter.
