# What a weighted fit rests on, as documented in ?semicausal_fit. A fit that was
# saved without its diagnostics has all that they need but the influence.
weight_diagnostics <- function(fit) {
  arm <- fit_arm(fit)
  weights <- fit$weights
  totals <- rowsum(cbind(weights, weights^2), as.integer(arm))
  shares <- weights / totals[as.integer(arm), 1]
  heaviest <- which.max(shares)
  list(
    effective_sizes = stats::setNames(totals[, 1]^2 / totals[, 2], levels(arm)),
    largest_weight = data.frame(
      row = fit$rows[heaviest], arm = arm[heaviest], weight = weights[heaviest], share = shares[heaviest]
    ),
    influential = influential_rows(fit, arm),
    imbalance = worst_imbalance(fit)
  )
}

fit_arm <- function(fit) fit[["arm"]] %||% two_arms(fit$treated, fit$treatment)

# The five rows with the most influence on the first estimate.
influential_rows <- function(fit, arm) {
  means <- fit[["arm_means"]]
  if (is.null(means$influence)) means <- weighted_arm_means(fit$y, arm, fit$weights, fit$weights)
  influence <- contrast_arms(means)$influence[, 1]
  size <- abs(influence)
  place <- max(1, length(size) - 4)
  top <- which(size >= sort(size, partial = place)[place])
  top <- utils::head(top[order(-size[top])], 5)
  variance <- max(sum(influence^2), if (!is.null(fit$clusters)) fit$vcov[1, 1], 1e-300, na.rm = TRUE)
  data.frame(
    row = fit$rows[top], arm = arm[top], weight = fit$weights[top], change = -influence[top],
    share = influence[top]^2 / variance
  )
}

worst_imbalance <- function(fit) {
  table <- balance_table(fit)
  table[which.max(abs(table$after)), c("covariate", "before", "after")] |> `row.names<-`(NULL)
}

# In a sound sample, one, two or three rows hardly ever hold these shares of the variance.
deciding_shares <- c(0.5, 0.6, 0.65)

warn_few_rows <- function(fit) {
  top <- fit$diagnostics$influential
  count <- match(TRUE, cumsum(top$share)[1:3] > deciding_shares)
  if (!isTRUE(count <= length(fit$y) %/% 50)) {
    return(invisible())
  }
  top <- top[seq_len(count), ]
  heavy <- top$weight > 5 * stats::ave(fit$weights, fit$treated, FUN = mean)[match(top$row, fit$rows)]
  warn(
    "A few rows decide the answer: {cli::qty(count)}row{?s} {listing(top$row)} of the data",
    "{cli::qty(count)}carr{?ies/y} {round(100 * sum(top$share))}% of the variance, so the interval is unreliable.",
    "Without {cli::qty(count)}{?it/them} the estimate would move by about {signif(sum(top$change), 2)}. {cause}",
    cause = if (any(heavy)) {
      paste0(
        "The cause is a large weight (", signif(max(top$weight), 3), "), where one arm has few rows. See ",
        "`summary()`, and consider another `estimand`, or a `subset` in which the arms overlap."
      )
    } else {
      "The cause is an extreme or rare outcome. See `summary()`, and check these values for errors."
    },
    .class = "influence"
  )
}

diagnostic_fields <- function(diagnostics) {
  sizes <- with_commas(round(diagnostics$effective_sizes))
  largest <- diagnostics$largest_weight
  worst <- diagnostics$imbalance
  c(
    `Effective sizes` = paste0(sizes[2], " treated, ", sizes[1], " controls"),
    `Largest weight` = paste0(
      signif(largest$weight, 3), " in row ", largest$row, ", which is ", signif(100 * largest$share, 2), "% of its arm"
    ),
    `Worst imbalance` = if (nrow(worst) > 0) {
      sprintf("%s, %.2f standard deviations after weighting and %.2f before", worst$covariate, worst$after, worst$before)
    }
  )
}

influence_table <- function(diagnostics) {
  top <- diagnostics$influential
  list(`Rows that move the estimate most` = data.frame(
    top[c("row", "arm")], weight = signif(top$weight, 3), `change without it` = signif(top$change, 2),
    `share of variance` = sprintf("%.1f%%", 100 * top$share), check.names = FALSE
  ))
}
