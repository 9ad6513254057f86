# Variances under a design of the survey package.

# A finite population correction says that the sampled units are much of the population. But each is seen in one arm
# only, even in a census. So the part of the influence that is `noise()` gets back what the correction took from it.
survey_spread <- function(study, influence, noise) {
  survey <- study$survey
  need_package("survey", "A survey design")
  saved <- options(survey[["options"]] %||% list())
  on.exit(options(saved))
  domain <- survey_domain(survey$design, study$rows)
  vcov <- design_variance(domain, influence)
  if (!is.null(survey[["trend"]])) vcov <- vcov + corrected_away(domain, as.matrix(noise()))
  new_spread(vcov, survey$df)
}

# Each row's part, as a member of the population, in the error of each mean. The rows at hand have none.
population_influence <- function(study, weighting) {
  trend <- study$survey$trend
  if (is_for_sample(study)) {
    return(0 * trend)
  }
  shares <- proportions(as.matrix(weighting$member), 2)
  shares <- shares[, rep(seq_len(ncol(shares)), each = ncol(trend) / ncol(shares))]
  shares * sweep(trend, 2, colSums(shares * trend))
}

design_variance <- function(domain, influence) {
  weights <- design_weights(domain$design)
  values <- domain_totals(domain, influence) * ifelse(weights > 0, sum(weights) / weights, 0)
  means <- tryCatch(survey::svymean(values, domain$design), error = function(e) {
    abort(
      "The survey package gives no variance for this design: {conditionMessage(e)}.{remedy}",
      remedy = if (grepl("one PSU", conditionMessage(e))) {
        " Merge that stratum with another, or set `options(survey.lonely.psu = \"adjust\")`."
      } else {
        ""
      },
      .class = "clusters"
    )
  })
  matrix(stats::vcov(means), ncol(values))
}

# The influence in the rows of a domain's design.
domain_totals <- function(domain, influence) group_sums(influence, domain$places, length(design_weights(domain$design)))

corrected_away <- function(domain, noise) {
  design <- domain$design
  totals <- domain_totals(domain, noise)
  if (inherits(design, "svyrep.design")) {
    unit <- replicate_units(design)
    lost <- (1 - replicate_gains(design))[match(seq_len(max(unit)), unit)]
    return(cpp_gram(rowsum(totals, unit), pmax(lost, 0)))
  }
  if (inherits(design, "pps")) {
    return(cpp_gram(totals, replace(design$prob, !is.finite(design$prob), 0)))
  }
  # A stratum of one unit that was certain to be drawn has no variance of its own, with or without the correction.
  several <- design$fpc$sampsize > 1
  certain <- rowSums(several | design$fpc$popsize > 1) == 0
  unlimited <- domain
  unlimited$design$fpc$popsize[several] <- Inf
  design_variance(unlimited, noise) - design_variance(domain, noise) + cpp_gram(totals, as.double(certain))
}
