# The result of heterogeneity(), from the `ranking` of rank_effects().

new_heterogeneity <- function(fit, effect, ranking, groups, direction, level) {
  group_of <- function(position) pmin(1L + as.integer(position * groups), groups)
  labels <- paste0("Group ", seq_len(groups), c(", lowest", character(groups - 2), ", highest"))
  by <- list(name = "predicted effect", group = group_of(ranking$position), size = groups, labels = labels)
  member <- point_column(effect$parts$member, effect$point)
  # By how much the dependence between folds can raise the variance of a sum over a `share` of the rows.
  inflation <- function(is_chosen, share) {
    variances <- choice_variances(matrix(is_chosen, ncol = ranking_folds), share * (1 - share))
    1 + stats::weighted.mean(variances, member[ranking$rows] + 1e-12) / share
  }
  cells <- mean_cells(fit, effect$parts, list(by = by))
  factors <- vapply(seq_len(groups), function(g) inflation(group_of(ranking$positions) == g, 1 / groups), 0)
  cells$spread$vcov <- cells$spread$vcov * tcrossprod(rep_len(sqrt(factors), length(cells$means)))
  cells$variances <- diag(cells$spread$vcov)
  cells$only <- effect[c("point", "arm")]
  result <- new_arms(fit, cells, "difference", NULL, level, fit$few_events)
  names(result$coefficients) <- result$terms$term <- labels
  dimnames(result$vcov) <- list(labels, labels)
  result[c("test", "group", "profile", "importance", "gain", "direction", "heading", "outcome")] <- list(
    new_test(c(ranking$test, list(data.name = deparse1(fit$formula))), 0), by$group, group_profile(fit, by, member),
    ranking$importance, gain_curve(fit, effect, ranking, direction, level, inflation), direction,
    effect_heading(fit, effect), fit$outcome[effect$point]
  )
  structure(result, class = c("semicausal_heterogeneity", class(result)))
}

group_profile <- function(fit, by, member) {
  columns <- balance_columns(fit)
  means <- covariate_moments(columns, member, factor(by$group, seq_len(by$size)))$mean
  spread <- sqrt(covariate_moments(columns, member, gl(1, nobs(fit)))$variance[, 1])
  table <- data.frame(as.character(rownames(means)), means, (means[, by$size] - means[, 1]) / spread, row.names = NULL)
  stats::setNames(table, c("covariate", paste0("group", seq_len(by$size)), "difference"))
}

gain_curve <- function(fit, effect, ranking, direction, level, inflation) {
  scores <- effect_scores(row_scores(effect$parts, fit$arm, effect$point), effect$arm)
  shares <- 1:20 / 20
  is_treated <- function(position, share) (if (direction > 0) 1 - position else position) <= share
  chosen <- outer(ranking$position, shares, is_treated)
  gains <- colSums(scores$scores * chosen)
  # The share is fixed, so the average effect adds no error through who is chosen.
  influence <- (scores$scores - scores$member * sum(scores$scores)) * chosen -
    outer(scores$member, gains - shares * sum(scores$scores))
  vcov <- score_spread(fit, scores, influence, scores$noise * chosen, effect$arm)
  errors <- standard_errors(vcov) * sqrt(vapply(shares, function(q) inflation(is_treated(ranking$positions, q), q), 0))
  margins <- errors * student_quantile(critical_value(normal_maxima(vcov$vcov), level), vcov$df)
  gains <- direction * gains
  data.frame(share = shares, estimate = gains, conf.low = gains - margins, conf.high = gains + margins)
}

#' Print and plot who gains
#'
#' The printout has the test and the groups' effects. If the test finds variation at the result's `level`, it also shows
#' the covariates that matter most, and otherwise `summary()` does. The plot of the `"gain"` has a straight line for
#' treating people at random: the ranking helps as far as the curve lies above it.
#'
#' @param x,object A result of [heterogeneity()].
#' @param type The `"gain"` from treating the best share first, the effects in the `"groups"`, or each covariate's
#'   `"importance"`.
#' @param digits The significant digits to print.
#' @param ... For `plot()`, [graphical arguments][semicausal_figures].
#' @return `x`, invisibly.
#' @examples
#' found <- heterogeneity(effect_aipw(re78 ~ trt | ., study_data("nsw"), seed = 1), seed = 1)
#' summary(found)
#' plot(found)
#' @export
print.semicausal_heterogeneity <- function(x, digits = 4, ...) {
  cat("Variation in the effect\n")
  print_fields(x$heading)
  print_test(x$test)
  varies <- x$test$p.value < 1 - x$level
  if (!varies) {
    cat(
      strwrap(
        "No variation was found, so the order of the groups may be chance. That does not show that there is none."
      ),
      sep = "\n"
    )
  }
  cat("\nEffects in groups, by their predicted effect:\n")
  print_terms(x, digits)
  if (varies || isTRUE(x[["is_summary"]])) print_drivers(x, if (isTRUE(x[["is_summary"]])) 20 else 5, digits)
  print_concerns(x)
  invisible(x)
}

print_drivers <- function(x, most, digits) {
  leading <- utils::head(x$importance[x$importance$share >= 0.02, ], most)
  cat("\n")
  if (nrow(leading) > 0) {
    print_fields(c(`Driven by` = toString(paste0(leading$covariate, " (", round(100 * leading$share), "%)"))))
  }
  table <- utils::head(x$profile[order(-abs(x$profile$difference)), ], most)
  means <- format_by(as.matrix(table[-c(1, ncol(table))]), table$covariate, digits - 1)
  shown <- cbind(matrix(means, nrow(table)), sprintf("%.2f", table$difference))
  dimnames(shown) <- list(table$covariate, c(paste("Group", seq_len(ncol(table) - 2)), "Gap in SDs"))
  cat("\nMeans of the covariates that differ most:\n")
  print(shown, quote = FALSE, right = TRUE)
}

#' @rdname print.semicausal_heterogeneity
#' @export
summary.semicausal_heterogeneity <- function(object, ...) replace(NextMethod(), "is_summary", TRUE)

#' @rdname print.semicausal_heterogeneity
#' @export
plot.semicausal_heterogeneity <- function(x, type = c("gain", "groups", "importance"), ...) plot_result(x, type, ...)
