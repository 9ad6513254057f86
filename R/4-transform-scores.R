# Each row's own part in a doubly robust mean. Its sum over any rows that the covariates pick estimates their total
# outcome under an arm, so regressions of the effect and the gains of rules are sums of these.

# At one `point` of the `parts` of new_arm_parts(): each row's share as a `member` of the population, and with a column
# for each arm its `scores` and their `noise`. The scores add up to the arms' means.
row_scores <- function(parts, arm, point) {
  own <- lapply(parts[c("values", "member", "weights")], point_column, point)
  fitted <- point_columns(parts$fitted, point, arm)
  means <- weighted_arm_means(own$values, arm, own$member, own$weights, fitted, parts$normalise)
  member <- proportions(own$member)
  list(
    member = member, scores = unname(means$influence + outer(member, means$estimate)),
    noise = noise_influence(means, arm), weighting = own[c("member", "weights")]
  )
}

# The same with vectors for the difference of one `arm` from the control.
effect_scores <- function(scores, arm) {
  replace(scores, c("scores", "noise"), lapply(scores[c("scores", "noise")], function(own) own[, arm] - own[, 1]))
}

# The `vcov` and `df` of estimates from such `scores`. They have this `influence`, of which `noise` is the part that
# comes from the outcomes.
score_spread <- function(study, scores, influence, noise, arm = 2L) {
  spread <- values_spread(study, as.matrix(influence), function() noise, scores$weighting)
  list(vcov = spread$vcov, df = spread_df(spread, arm, 1L))
}

# Rows that are judged by a choice that the other folds made are not independent, because each fold's noise moves the
# others' choices. That can add to a variance as much as the choice itself varies between samples. `choices` has a
# column of 0 and 1 for each fold's model, and this gives that variance for each row. The models share most of their
# rows, so their own spread is scaled up, as far as the `most` that a choice can vary.
choice_variances <- function(choices, most) {
  shares <- rowMeans(choices)
  folds <- ncol(choices)
  pmin(shares * (1 - shares) * folds / sqrt(folds - 1), most)
}
