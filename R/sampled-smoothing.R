# The kernel regressions of a sample, with their `bandwidth` and the kernel's
# `order`. `smoothing` holds the user's arguments about the kernel.
sampled_problem <- function(study, sampling, trim, smoothing, run) {
  strata <- sampling$strata
  estimand <- sampling$estimand
  covariates <- study$covariates[setdiff(names(study$covariates), names(strata$codes))]
  coding <- kernel_coding(covariates)
  continuous <- sum(coding$kinds == "continuous")
  if (continuous == 0 && !is.null(smoothing$shaped)) {
    abort("`{smoothing$shaped}` does not apply without continuous covariates. Leave it out.")
  }
  if (smoothing$smooth && continuous == length(coding$kinds)) {
    abort("`smooth` does not apply without discrete covariates. Leave it out.")
  }
  order <- smoothing$order %||% if (smoothing$estimator == "aipw") 2 else min(6, 2 * (continuous %/% 2 + 1))
  model <- kernel_model(
    covariates, as.double(study$treated), study$treatment$name, study$rows, smoothing$kernel, order, 0, "auto"
  )
  group <- stratum_groups(strata)[strata$stratum]
  bandwidth <- sampled_bandwidth(model, group, smoothing, run)
  exact <- bandwidth == 0
  cells <- combine_codes(c(list(group), lapply(which(exact), function(s) model$x[, s])), length(group))
  leave_out <- smoothing$leave_out %||% !all(exact)
  sources <- list(score = seq_along(cells), control = which(!study$treated), treated = which(study$treated))
  needed <- (leave_out || !all(exact)) & c(TRUE, estimand != "ATC", estimand != "ATT")
  # All that is matched exactly becomes one factor, however many columns it has.
  joined <- with_exact_factor(model, !exact, cells)
  list(
    y = study$y, focus = read_focus(study),
    stratum = strata$stratum, estimand = estimand, trim = trim, cells = cells,
    tasks = lapply(sources[needed], function(rows) kernel_task(joined, c(bandwidth[!exact], 0), leave_out, rows)),
    bandwidth = bandwidth, order = model$order, leave_out = leave_out, design = as.double(sampling$design)
  )
}

read_focus <- function(study) read_weight(study, "focus", list(study$terms, study$extras$terms$strata))

# The list that src/bind_sampled.cpp reads.
with_strata <- function(problem, strata) {
  c(problem, list(arm = 1L + strata$table$treated[strata$stratum], counterpart = counterparts(strata)))
}

# The normal reference constant, at a rate that satisfies Assumption 4.4.
sampled_bandwidth <- function(model, group, smoothing, run) {
  continuous <- model$kinds == "continuous"
  bandwidth <- ifelse(continuous, 1.06 * length(group)^(-1 / (model$order + sum(continuous))), 0)
  for (s in which(continuous)) bandwidth[s] <- bandwidth[s] * check_scale(model$x[, s], names(bandwidth)[s])
  if (smoothing$smooth) {
    joined <- with_exact_factor(model, TRUE, group)
    chosen <- search_bandwidth(joined, 5, names(joined$kinds) == "(cell)", run)$bandwidth
    bandwidth[!continuous] <- chosen[which(!continuous)]
  }
  given <- smoothing$bandwidth
  if (length(given) == 0) {
    return(bandwidth)
  }
  if (is.numeric(given) && !is.null(names(given))) given <- c(given, bandwidth[setdiff(names(bandwidth), names(given))])
  check_bandwidth(given, model$kinds, NULL)
}

# Where the weights of a higher-order kernel nearly cancel, a fit can be anything.
warn_wild_features <- function(features, problem) {
  wild <- sum(abs(features[, "effect"]) > diff(range(problem$y)) * features[, "size"], na.rm = TRUE)
  if (isTRUE(problem$order > 2) && wild > 0) {
    warn(
      "{wild} fitted effect{?s} exceed{?s/} the range of the outcome, because the weights of the kernel of",
      "order {problem$order} nearly cancel there. Use `order = 2`, or a wider `bandwidth`.",
      .class = "smoothing"
    )
  }
}

# Warns of the trimmed rows of the population, and returns their number.
report_trimming <- function(features, problem, study, strata) {
  member <- in_population(study$treated, problem$estimand) & problem$focus > 0
  lost <- member & features[, "supported"] == 0
  if (all(features[member, "size"] == 0)) {
    abort(
      "No row has neighbours in both arms, so nothing is left. {learner_remedy}",
      .class = "overlap"
    )
  }
  if (!any(lost)) {
    return(0L)
  }
  count <- function(rows) tabulate(problem$cells[rows], max(problem$cells))
  one_arm <- which(count(lost) > 0 & (count(study$treated) == 0 | count(!study$treated) == 0))
  first <- match(one_arm, problem$cells)
  columns <- c(
    strata$table[strata$stratum[first], -ncol(strata$table), drop = FALSE],
    split_matrices(study$covariates)[first, names(which(problem$bandwidth == 0)), drop = FALSE]
  )
  warn(
    "Trimmed {sum(lost)} of {sum(member)} rows, where one arm has too little support, so the",
    "effect is that of the other rows.{cells} {learner_remedy}",
    cells = if (length(one_arm) > 0) paste0(" These cells have one arm only: ", cell_names(columns), ".") else "",
    .class = "overlap"
  )
  sum(lost)
}
