#' @export
summary.semicausal_prte <- function(object, ...) {
  summary <- NextMethod()
  shares <- object$policies[intersect(c("moved", "outside", "extrapolated"), names(object$policies))]
  summary$tables$`Share of people moved, and of scores outside the observed range` <-
    cbind(object$policies["policy"], round(shares, 4))
  summary
}

#' @export
plot.semicausal_prte <- function(x, type = c("effect", "overlap"), ...) plot_result(x, type, ...)
