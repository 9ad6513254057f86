#' The matched pairs
#'
#' @param fit A result of [effect_match()].
#' @return A data frame with a row for each unit and each of its matches: their
#'   row numbers in the data, `unit` and `match`; the match's `weight` in that
#'   unit's comparison; and their `distance` on the score. Heavy ties multiply
#'   the pairs, and more than 20 million are refused; `weights()` has no limit.
#' @examples
#' fit <- effect_match(re78 ~ trt | ., study_data("nsw"), "ATT", inference = "none")
#' head(matches(fit))
#' @export
matches <- function(fit) {
  check_fit(fit, "semicausal_match", "effect_match()")
  most <- 2e7
  order <- order(fit$treated)
  scores <- fit$propensity[order]
  pairs <- cpp_match_pairs(list(
    y = fit$y[order], controls = sum(!fit$treated), estimand = fit$estimand, scheme = fit$scheme,
    scores = scores
  ), most)
  if (pairs$count > most) {
    abort(
      "There are {with_commas(pairs$count)} matched pairs, above the limit of",
      "{with_commas(most)}. Use `weights()`, which sums them by unit.",
      .class = "too_large"
    )
  }
  rows <- fit$rows[order]
  sorted <- order(rows[pairs$unit], rows[pairs$match])
  unit <- pairs$unit[sorted]
  match <- pairs$match[sorted]
  data.frame(
    unit = rows[unit], match = rows[match], weight = pairs$weight[sorted],
    distance = abs(scores[unit] - scores[match])
  )
}
