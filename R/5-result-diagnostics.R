# What a weighted fit rests on, as documented in ?semicausal_fit. `influence` is
# each row's on the estimates, or NULL if that is unknown.
weight_diagnostics <- function(fit, influence = NULL, run = runtime(1)) {
  arm <- fit_arm(fit)
  weights <- fit$weights
  shares <- normalise_weights(weights, arm, 1)
  heaviest <- which.max(shares)
  each <- fit_weighting(fit)$weights
  sizes <- lapply(seq_len(NCOL(each)), function(k) effective_sizes(point_column(each, k), arm))
  list(
    effective_sizes = do.call(pmin, sizes),
    largest_weight = list2DF(list(
      row = fit$rows[heaviest], arm = arm[heaviest], weight = weights[heaviest], share = unname(shares[heaviest])
    )),
    influential = if (!is.null(influence)) influential_rows(fit, arm, influence),
    imbalance = worst_imbalance(fit, run)
  )
}

# The five rows with the most influence, or else the five clusters, each by its leading row.
influential_rows <- function(fit, arm, influence) {
  id <- fit$clusters$id
  # Of several estimates, the one that rests most on a single row.
  top_share <- function(x) max(x) / max(sum(x), 1e-300)
  column <- if (NCOL(influence) > 1) which.max(apply(influence^2, 2, top_share)) else 1L
  influence <- point_column(influence, column)
  units <- if (is.null(id)) influence else c(rowsum(influence, id))
  size <- abs(units)
  place <- max(1, length(size) - 4)
  top <- which(size >= sort(size, partial = place)[place])
  top <- utils::head(top[order(-size[top])], 5)
  rows <- if (is.null(id)) top else vapply(top, function(k) which(id == k)[which.max(abs(influence[id == k]))], 0L)
  point <- (column - 1) %/% (nlevels(arm) - 1) + 1
  table <- list2DF(list(
    row = fit$rows[rows], arm = arm[rows], weight = point_column(fit_weighting(fit)$weights, point)[rows],
    change = -units[top], share = units[top]^2 / max(sum(units^2), 1e-300)
  ))
  if (length(fit$outcome) > 1) table$term <- names(fit$coefficients)[column]
  table
}

worst_imbalance <- function(fit, run) {
  table <- balance_table(fit, run = run)
  list2DF(
    lapply(table[intersect(c("covariate", "arm", "before", "after"), names(table))], `[`, which.max(abs(table$after)))
  )
}

# In a sound sample, one, two or three rows hardly ever hold these shares of the variance, if it has `units_per_row`
# units for each of them. Their weights are to blame if they are `heavy_weight` times the usual ones.
deciding_shares <- c(0.5, 0.6, 0.65)
units_per_row <- 50
heavy_weight <- 5

warn_few_rows <- function(fit) {
  top <- fit$diagnostics$influential
  count <- match(TRUE, cumsum(top$share)[1:3] > deciding_shares)
  # A small arm holds most of the variance, however large the others are.
  units <- fit$clusters$count %||% (nlevels(fit_arm(fit)) * min(tabulate(fit_arm(fit))))
  if (!isTRUE(count <= units / units_per_row + 0.5) || is_allowed_for(fit, top$row[seq_len(count)])) {
    return(invisible())
  }
  top <- top[seq_len(count), ]
  usual <- stats::ave(fit$weights, fit_arm(fit), FUN = function(weights) mean(weights[weights != 0]))
  # With an instrument, the weights do not hold the allowance for attrition.
  top$weight <- top$weight * (fit[["stands_for"]][match(top$row, fit$rows)] %||% 1)
  heavy <- top$weight > heavy_weight * usual[match(top$row, fit$rows)]
  warn(
    "A few rows decide the answer{of_term(top)}: {whose}{cli::qty(count)}row{?s} {listing(top$row)} of the data",
    "{cli::qty(count)}carr{?ies/y} {round(100 * sum(top$share))}% of the variance, which makes the result unreliable.",
    "Without {cli::qty(count)}{?it/them} the estimate would move by about {signif(sum(top$change), 2)}. {cause}",
    whose = if (is.null(fit$clusters)) "" else if (count == 1) "the cluster of " else "the clusters of ",
    cause = if (any(heavy)) {
      paste0(
        "The cause is a large weight (", signif(max(top$weight), 3), "), where one arm has few rows. ",
        if (is.null(fit[["strata"]])) paste("To leave out such rows,", overlap_advice) else sampled_advice
      )
    } else if (!is.null(fit[["times"]])) {
      "The cause is that few rows like these have an event, or stay uncensored for so long. Try other `times`."
    } else {
      "The cause is an extreme or rare outcome. See `summary()`, and check these values for errors."
    },
    .class = "influence"
  )
}

# A cluster with much of its arm must hold much of the variance, and so must one with most of a few events. The interval
# allows for both.
is_allowed_for <- function(fit, rows) {
  id <- fit$clusters$id
  if (is.null(id) || !is.null(fit[["wilson"]])) {
    return(!is.null(id))
  }
  counts <- normalise_weights(row_weights(fit), fit_arm(fit), 1)
  squares <- c(rowsum(counts, id))^2
  !is.null(fit[["small_sample"]]) && max(squares[id[match(rows, fit$rows)]]) > 2 * mean(squares)
}

diagnostic_fields <- function(diagnostics) {
  sizes <- with_commas(round(diagnostics$effective_sizes))
  largest <- diagnostics$largest_weight
  worst <- diagnostics$imbalance
  c(
    `Effective sizes` = if (length(sizes) == 2) {
      paste0(sizes[2], " treated, ", sizes[1], " controls")
    } else {
      toString(paste(sizes, "in", names(diagnostics$effective_sizes)))
    },
    `Largest weight` = paste0(
      signif(largest$weight, 3), " in row ", largest$row, ", which is ", signif(100 * largest$share, 2), "% of its arm"
    ),
    `Worst imbalance` = if (nrow(worst) > 0) {
      sprintf(
        "%s, %.2f standard deviations after weighting and %.2f before",
        paste(c(worst$covariate, worst[["arm"]]), collapse = " in "), worst$after, worst$before
      )
    }
  )
}

influence_table <- function(top, clustered) {
  table <- data.frame(
    top[c("row", "arm")], weight = signif(top$weight, 3), `change without it` = signif(top$change, 2),
    `share of variance` = sprintf("%.1f%%", 100 * top$share), check.names = FALSE
  )
  title <- paste(if (clustered) "Clusters" else "Rows", paste0("that move the estimate", of_term(top), " most"))
  stats::setNames(list(table), paste0(title, if (clustered) ", each by one row"))
}

# A bias of this many standard errors leaves a 95% interval a coverage of 88%.
largest_bias <- 0.75

of_term <- function(top) if (is.null(top[["term"]])) "" else paste0(" for `", top$term[1], "`")
