# What a study keeps of a design of the survey package.

design_weights <- function(design) as.vector(unlist(stats::weights(design, "sampling")), "double")

# The result of read_source() for a design.
survey_source <- function(design) {
  if (!is.data.frame(design$variables)) {
    abort("Two-phase designs and designs in a database are not supported.", .class = "unsupported")
  }
  for (name in intersect(names(design$allprob), names(design$variables))) {
    if (anyNA(plain_values(design$variables[[name]]))) {
      abort("The design takes the missing-value codes of `{name}` as weights. Drop those rows first.",
        .class = "column"
      )
    }
  }
  weights <- design_weights(design)
  named <- c(
    names(design$cluster), names(design$strata), names(design$allprob), colnames(design$fpc$popsize),
    colnames(design$repweights),
    names(Filter(function(x) is.numeric(x) && isTRUE(all.equal(as.vector(x), weights)), design$variables))
  )
  # Only a dot needs these, and finding them in replicate weights takes time.
  own <- function() c(named, if (inherits(design, "svyrep.design")) replicate_columns(design, named))
  list(
    data = structure(design$variables, design_columns = own), weights = values_formula(weights, "weights"),
    survey = design
  )
}

# With fewer sampling units in an arm, folds cannot hold them out and a survey's standard errors are too small.
fewest_survey_units <- 10

# The study with what it needs of its survey `design`, whose first-stage units become its clusters.
with_survey <- function(study, design) {
  if (is.null(design)) {
    return(study)
  }
  is_replicate <- inherits(design, "svyrep.design")
  values <- if (is_replicate) replicate_units(design) else label_column(design$cluster[[1]], names(design$cluster)[1])
  id <- cluster_numbers(values[study$rows])
  design$variables <- design$variables[0]
  design$call <- NULL
  # These tables come from model.frame(), whose terms hold the caller's environment.
  for (name in intersect(c("cluster", "strata", "allprob"), names(design))) attr(design[[name]], "terms") <- NULL
  df <- domain_df(design, study$rows)
  check_survey_size(df, id, study$arm)
  if (anyDuplicated(id) > 0 && fewest_clusters(id, study$arm) >= fewest_survey_units) {
    name <- if (is_replicate) "the design's sampling unit" else names(design$cluster)[1]
    study$clusters <- new_clusters(name, id, study$arm, study$covariates)
  }
  study$survey <- list(
    design = design, df = df, units = if (anyDuplicated(id) > 0) id, finite = has_finite_population(design),
    # A later call must not depend on options that have changed since.
    options = options()[grep("^survey[.]", names(options()))]
  )
  study
}

check_survey_size <- function(df, id, arm) {
  if (df < 1) {
    abort(
      "The survey design has too few sampling units or replicates for a standard error. If it is a census, give the",
      "data frame itself.",
      .class = "too_small"
    )
  }
  counts <- vapply(split(id, arm), function(own) effective_count(tabulate(own)), 0)
  if (df < fewest_survey_units || min(counts) < fewest_survey_units - 0.5) {
    warn(
      "The survey design has {df} degree{?s} of freedom, and the sampling units{whose} count as",
      "{signif(min(counts), 2)} of equal size, so its standard errors are rough and often too small.",
      "For a variance that allows for this, give the data frame with `weights` and `cluster`.",
      whose = if (nlevels(arm) > 1) " of one arm" else "", .class = "clusters"
    )
  }
}

# The `design` of some rows, as subset() gives it, and their `places` in it.
survey_domain <- function(design, rows) {
  size <- length(design_weights(design))
  inside <- tabulate(rows, size) > 0
  if (!all(inside)) design <- design[inside, ]
  list(design = design, places = if (length(design_weights(design)) == size) rows else cumsum(inside)[rows])
}

domain_df <- function(design, rows) survey::degf(survey_domain(design, rows)$design)

has_finite_population <- function(design) {
  if (!inherits(design, "svyrep.design")) {
    return(inherits(design, "pps") || any(is.finite(design$fpc$popsize)))
  }
  # Bootstrap replicates and calibration move the gains a little by themselves.
  lost <- 1 - replicate_gains(design)
  stats::weighted.mean(lost, design_weights(design)^2) > 0.05
}

sampling_label <- function(study) {
  survey <- study[["survey"]]
  if (!is.null(survey)) {
    kind <- if (inherits(survey$design, "svyrep.design")) "replicate weights" else "linearisation"
    paste0("survey design, with ", kind, " and ", with_commas(survey$df), " degrees of freedom")
  } else if (!is.null(study[["sampling_weights"]])) {
    paste("weights from", paste(signif(range(study$sampling_weights), 2), collapse = " to "), "times their mean")
  }
}

refuse_survey_bootstrap <- function(source) {
  if (!is.null(source$survey)) {
    abort(
      "A survey design gives the variance, so there is no bootstrap. Leave out `inference`. For a bootstrap variance,",
      "also give the design replicate weights with `survey::as.svrepdesign()`.",
      .class = "unsupported"
    )
  }
}
