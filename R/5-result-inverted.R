# Intervals that invert a test, in place of the estimate plus or minus its standard errors.

# NULL if a result has none. Otherwise which coefficients they are `used` for, and for which of these the standard error
# is only a `rough` guide; their `label`; each one's `end(z)` at a signed critical value; and for those in use the
# statistic `z(null, usual)`, where `usual` is Wald's. Wilson's limits are in the field `wilson`, and the others in
# `inverted`.
inverted_tests <- function(x) {
  own <- x[["inverted"]]
  wilson <- x[["wilson"]]
  every <- rep(TRUE, length(x$coefficients))
  if (!is.null(wilson)) {
    list(
      used = wilson$used, rough = wilson$used, end = function(z) wilson_end(wilson, x$coefficients, z),
      z = function(null, usual) wilson_z(wilson, x$coefficients, null),
      label = paste0("Wilson intervals", if (all(wilson$used)) ", as" else " where", " events are few")
    )
  } else if (identical(own$kind, "fieller")) {
    blank <- function(values) replace(values, is.na(x$coefficients), NA)
    list(
      used = every, rough = (fieller_strength(own) < weak_strength | (own[["wilson"]]$used %||% FALSE)) %in% TRUE,
      end = function(z) blank(fieller_end(own, z)), z = function(null, usual) blank(fieller_z(own, null)),
      label = paste0("Anderson-Rubin", if (!is.null(own[["wilson"]])) ", with Wilson's limits as events are few")
    )
  } else if (identical(own$kind, "quantile")) {
    list(
      used = every, rough = every, end = function(z) replace(quantile_end(own, z), is.na(x$coefficients), NA),
      z = function(null, usual) quantile_z(own, x$coefficients, null, usual),
      label = "asymptotic, by inverting the distribution functions"
    )
  }
}
