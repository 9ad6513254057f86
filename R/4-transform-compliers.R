# The compliers' means, as ratios of an instrument's effects. R/3-means-compliers.R has the terms.

# The compliers' mean under each treatment, with its `influence`. `fitted` is each row's predicted part in it. The
# `first` stage has the instrument's effect on the treatment, as its `estimate` and `influence`.
complier_means <- function(study, uptake, first, values, fitted, weighting) {
  each <- Map(function(term, sign) {
    top <- contrast_arms(weighted_arm_means(term$values, study$arm, weighting$member, weighting$weights, term$fitted))
    mean <- sign * top$estimate[[1]] / first$estimate
    predicted <- sign * contrast_influence(term$fitted) - mean * contrast_influence(uptake$chances)
    list(
      estimate = mean, influence = (sign * top$influence - mean * first$influence) / first$estimate,
      fitted = predicted / first$estimate
    )
  }, taken_terms(study, uptake, values, fitted), c(-1, 1))
  join_means(each)
}

uptake_effect <- function(study, uptake, weighting) {
  takes <- as.integer(study$taken) - 1
  first <- contrast_arms(weighted_arm_means(takes, study$arm, weighting$member, weighting$weights, uptake$chances))
  list(estimate = first$estimate[[1]], influence = first$influence)
}

join_means <- function(each) {
  join <- function(name) do.call(cbind, lapply(each, `[[`, name))
  list(estimate = c(join("estimate")), influence = join("influence"), fitted = join("fitted"))
}
