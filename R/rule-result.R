# The result of treatment_rule(): the search, and its gain out of sample.

# The folds are drawn up to this many times, as long as the searches take no more than these seconds together.
most_rule_splits <- 5
rule_split_seconds <- 0.3
# A search that would take more seconds than this is refused.
longest_search <- 3600

new_rule <- function(fit, effect, modifiers, costs, options) {
  scores <- row_scores(effect$parts, fit$arm, effect$point)
  scores$noise <- options$direction * scores$noise
  scores$scores <- options$direction * scores$scores - scores$member * costs$values
  columns <- as_frame(split_matrices(modifiers$covariates), nobs(fit))
  cuts <- options$cuts %||% if (options$depth == 3) 16 else if (nobs(fit) > exact_rows) 128 else exact_rows
  features <- rule_features(columns, cuts)
  trees <- search_trees(fit, features, scores$scores - scores$scores[, 1], options)
  tree <- read_tree(trees$whole, features, columns, scores$member)
  gain <- rule_gain(fit, scores, trees, features)
  warn_score_events(fit, effect, 2)
  labels <- arm_labels(fit)
  names(gain$estimate) <- paste(
    "over", c("nobody", if (length(labels) == 2) "everybody" else paste("all with", labels[-1]))
  )
  rule <- new_derived("semicausal_rule", fit, effect, "Rule for whom to treat", gain$estimate, gain, options$level,
    c(
      effect_heading(fit, effect, c(seq_along(labels)[-1], 1L)),
      Better = paste("a", if (options$direction > 0) "higher" else "lower", "outcome"),
      Cost = if (any(costs$values != 0)) costs$label
    ),
    tree = tree, arms = levels(fit$arm), treatment = fit$treatment, na.action = fit$na.action,
    design = list(terms = modifiers$terms, levels = lapply(modifiers$covariates, levels)),
    kinds = column_kinds(columns, modifiers$terms), assigned = rule_arms(tree, columns)
  )
  rule$leaves <- rule_leaves(rule)
  rule$is_better <- !is.null(tree[["name"]]) && all(confint(rule)[, 1] > 0)
  rule
}

# The tree of the `whole` sample, those without each fold of each split in `folded`, and each row's `fold` in each.
search_trees <- function(fit, features, scores, options) {
  order <- value_order(fit)
  study <- sort_study(fit, order)
  unit <- whole_units(study)
  folds <- min(if (length(order) > exact_rows) 5L else 10L, max(unit %||% length(order)))
  seconds <- folds * search_seconds(features, ncol(scores), options$depth)
  advice <- "A lower `depth`, fewer `cuts` or fewer covariates would be quicker."
  if (seconds > longest_search) {
    abort("This search would take about {with_commas(signif(seconds / 3600, 1))} hours. {advice}", .class = "too_large")
  }
  announce_long_job("The search", seconds, replace(options$run, "instructions", "avx512"), advice)
  splits <- max(1, min(most_rule_splits, rule_split_seconds %/% seconds))
  fold <- draw_splits(new_folding(study$arm, unit, folds, options$seed), 3000L, splits)$fold
  samples <- do.call(c, lapply(seq_len(splits), function(j) lapply(seq_len(folds), function(k) which(fold[, j] != k))))
  sorted <- lapply(features, function(feature) feature$bins[order])
  trees <- cpp_best_trees(
    sorted, scores[order, , drop = FALSE], c(list(seq_along(order)), samples), options$depth, options$run
  )
  list(
    whole = trees[[1]], folded = split(trees[-1], rep(seq_len(splits), each = folds)),
    fold = in_input_order(fold, order)
  )
}

# The `estimate` of the gain over each arm for all, with its `vcov` and `df`.
rule_gain <- function(fit, scores, trees, features) {
  each <- Map(function(folded, fold) {
    choices <- vapply(folded, tree_arms, fold, features)
    chosen <- own_columns(choices, fold)
    gains <- own_columns(scores$scores, chosen) - scores$scores
    noise <- own_columns(scores$noise, chosen) - scores$noise
    spread <- score_spread(fit, scores, gains - outer(scores$member, colSums(gains)), noise)
    # Trees that vary make the folds dependent. They also make the whole sample's tree differ from theirs in its true
    # gain, by up to twice as much in simulations.
    added <- 3 * choice_noise(fit, choices, scores$noise)
    list(estimate = colSums(gains), vcov = spread$vcov + added, df = spread$df)
  }, trees$folded, asplit(trees$fold, 2))
  mean_of <- function(name) Reduce(`+`, lapply(each, `[[`, name)) / length(each)
  list(estimate = mean_of("estimate"), vcov = mean_of("vcov"), df = each[[1]]$df)
}

# The variance that the `noise` of the arms gives to a total through the changes in the `choices`.
choice_noise <- function(fit, choices, noise) {
  changes <- Reduce(`+`, lapply(seq_len(ncol(noise)), function(a) {
    shares <- rowMeans(choices == a)
    scales <- sqrt(choice_variances(choices == a, 1 / 4) / pmax(shares * (1 - shares), 1e-12))
    ((choices == a) - shares) * scales * noise[, a]
  }))
  mean(diag(influence_variance(changes, fit$clusters$id)))
}

#' @rdname treatment_rule
#' @export
predict.semicausal_rule <- function(object, newdata = NULL, ...) {
  check_dots(...)
  arms <- if (is.null(newdata)) {
    stats::naresid(object$na.action, object$assigned)
  } else {
    design <- asked_design(object)
    newdata <- fetch_columns(newdata, all.vars(design$terms), "newdata")
    part <- read_newdata(design$terms, newdata, parent.frame())
    size <- nrow(as.data.frame(newdata))
    rule_arms(object$tree, as_frame(split_matrices(like_covariates(part, design$levels)), size))
  }
  if (length(object$arms) == 2) arms == 2L else factor(object$arms[arms], object$arms[order(object$treatment$order)])
}

# The design of those columns alone that the tree asks about.
asked_design <- function(rule) {
  asked <- function(node) if (!is.null(node[["name"]])) c(node$name, asked(node$yes), asked(node$no))
  design <- rule$design
  replay <- attr(design$terms, "replay")
  # A column of a matrix has the matrix's name at its start.
  columns <- c(asked(rule$tree), "")
  split <- setdiff(columns, names(design$levels))
  names <- Filter(function(name) name %in% columns || any(startsWith(split, name)), names(design$levels))
  variables <- as.list(attr(design$terms, "variables"))[-1][match(names, names(replay))]
  terms <- stats::terms(one_sided(join_calls("+", c(1, variables))))
  list(terms = held_terms(terms, design$terms, names), levels = design$levels[names])
}
