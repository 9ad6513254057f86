# The check of the specification: which terms the score lacks, and what bias the estimate is left with.

# A bias of this many standard errors leaves a 95% interval a coverage of 91%.
harmful_bias <- 0.6
# It is beyond chance at this multiple of its own variation, which can be less once a term is known to be missing.
clear_bias <- c(alone = 2.7, with_terms = 2)

# A test that allows for clusters can find nothing with fewer than this.
fewest_tested_clusters <- 20

has_terms <- function(scored) {
  has_few_clusters <- length(scored$cluster) > 0 && max(scored$cluster) < fewest_tested_clusters
  !scored$known && !on_covariates(scored$scheme) && !has_few_clusters
}

# The design with its `specification`. Any missing term draws a warning, as no outcome says whether it matters.
check_design_terms <- function(design, study, scored) {
  if (!has_terms(scored)) {
    return(design)
  }
  terms <- find_missing_terms(study, scored)$terms
  if (nrow(terms) > 0) {
    warn(
      "The propensity score lacks {ticked(terms$term)}, which biases an estimate if the outcome depends on",
      "{cli::qty(nrow(terms))}{?it/them} too. Use `update(design, {added_terms(terms)})`.",
      .class = "specification"
    )
  }
  with_specification(design, list(terms = terms))
}

# The fit with its `specification`. A bias that no term explains needs no warning if it is `explained` already.
check_specification <- function(fit, study, scored, effect, explained, run) {
  if (sum(!is.na(study$y)) < fewest_rough_rows) {
    return(fit)
  }
  found <- if (has_terms(scored)) find_missing_terms(study, scored)
  error <- standard_errors(fit)[[1]]
  left <- effect$rough - (effect$removed %||% 0)
  bias <- diff(arm_biases(scored, effect, left))[[1]]
  # What is left is the learner's rounding.
  if (abs(bias) < 1e-5 * stats::sd(scored$y)) bias <- 0
  unbalanced <- if (on_covariates(scored$scheme)) left else unbalanced_part(scored, effect, left)
  lacks_terms <- NROW(found$terms) > 0
  # Chance cannot move the bias by more than it moves the estimate.
  is_clear <- abs(bias) > harmful_bias * error &&
    abs(bias) > clear_bias[[1 + lacks_terms]] * min(chance_bias(scored, effect, unbalanced, run), error)
  from_terms <- if (lacks_terms) terms_bias(scored, found, unbalanced) else 0
  is_traced <- abs(from_terms) > harmful_bias * error && bias * sign(from_terms) > harmful_bias / 2 * error
  if (is_traced || is_clear && (lacks_terms || !explained)) {
    warn_left_bias(scored, found$terms, if (abs(bias) > harmful_bias * error) bias else from_terms, error)
  }
  fitted <- if (!is_matching(scored$scheme)) restore_rows(scored, effect$rough + scored$origin)
  with_specification(fit, list(terms = found$terms, bias = bias, fitted = fitted))
}

with_specification <- function(fit, specification) {
  terms <- specification$terms
  fit$specification <- c(specification, if (NROW(terms) > 0) list(formula = added_terms(terms)))
  fit$details[["Check"]] <- paste(collapse = "; ", c(
    if (NROW(terms) > 0) paste("the score lacks", toString(terms$term)) else if (!is.null(terms)) "no term is missing",
    if (!is.null(specification$bias)) paste("the bias left is about", format(specification$bias, digits = 2))
  ))
  fit
}

# The `fitted` outcomes, less what the estimator balances whatever the score's model is: their mean, and for matches and
# subclasses any function of the score.
unbalanced_part <- function(scored, effect, fitted) {
  index <- to_index(scored$scores, TRUE)
  basis <- cbind(as.double(scored$scheme$normalize), if (scored$scheme$method != "weight") powers(index, 3))
  basis <- basis[rep_len(seq_len(nrow(basis)), length(index)), , drop = FALSE]
  apply(fitted, 2, function(own) own - basis %*% least_squares(basis, own, effect$weights))
}

# About how much the bias would vary by chance. A fitted score balances better than this.
chance_bias <- function(scored, effect, unbalanced, run) {
  terms <- if (on_covariates(scored$scheme)) {
    match_gaps(scored, effect, unbalanced, run)
  } else {
    bias_terms(scored, effect, unbalanced)
  }
  sqrt(influence_variance(contrast_influence(terms), scored$cluster)[1])
}

# The bias to expect if the true chances of treatment were the scores with the missing terms.
terms_bias <- function(scored, found, unbalanced) {
  rows <- found$rows
  as_arm <- lapply(1:2, function(k) {
    everyone <- list(
      arm = scored$arm[rep(match(k, as.integer(scored$arm)), length(rows))], treated = rep(k == 2, length(rows)),
      rows = rows, sampling_weights = scored$sampling_weights[rows]
    )
    chances <- positive_chances(scored$scores[rows])
    weighting <- study_weighting(everyone, chances, scored$estimand, scored$kept[rows])
    lapply(weighting, `*`, score_chances(found$scores)[, k])
  })
  member <- as_arm[[1]]$member + as_arm[[2]]$member
  diff(vapply(1:2, function(k) {
    weights <- as_arm[[k]]$weights
    sum((weights / sum(if (scored$scheme$normalize) weights else member) - member / sum(member)) * unbalanced[rows, k])
  }, 0))
}

warn_left_bias <- function(scored, terms, bias, error) {
  found <- if (NROW(terms) > 0) {
    c(
      "The propensity score lacks {ticked(terms$term)}, and the estimate is biased by {size}.",
      "Use `update(fit, {added_terms(terms)})`. Or else"
    )
  } else {
    "The {means} leave the arms different in what predicts the outcome, which biases the estimate by {size}. {cause}"
  }
  warn(
    paste(found, collapse = " "), "`bias_correct = learn_stack()` takes this bias off.",
    size = paste0("about ", signif(bias, 2), ", or ", signif(abs(bias) / error, 2), " standard errors"),
    means = switch(scored$scheme$method, weight = "weights", subclass = "subclasses", "matches"),
    cause = untraced_cause(scored, terms), .class = "specification"
  )
}

untraced_cause <- function(scored, terms) {
  if (on_covariates(scored$scheme)) {
    "The nearest matches are not near enough."
  } else if (scored$known) {
    "The scores in `propensity` may be wrong."
  } else if (is.null(terms)) {
    "There are too few clusters to tell which term the propensity score lacks."
  } else {
    "No single square, product or step is missing from the propensity score."
  }
}
