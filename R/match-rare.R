# Rare categories that occur in one arm only. Where they hold more units than separation allows, they are merged.

# A category is rare if it has at most this share of the rows, or if chance alone would leave it in one arm this often.
rare_category <- c(share = 0.03, chance = 0.001)
# Beyond this share of the rows, a factor names units and not kinds of them.
most_merged <- 0.25
# A category of up to this share loses little of its own adjustment if it joins the rare ones.
small_category <- 0.05

# The result of fit_separable() for a sorted study with the design `x`, and the levels that were `merged`, if any.
fit_with_rare <- function(study, x, link, needed) {
  fit <- function(x) fit_separable(x, study$treated, link, study$treatment$name, row_weights(study), needed)
  fit_merged <- function(rare) {
    score <- fit(design_matrix(study$terms, merge_levels(study$covariates, rare$merged), sparse = TRUE))
    warn(
      "Separation: {sum(rare$rows & needed)} of the estimand's {sum(needed)} units are in rare categories of",
      "{ticked(names(rare$merged))} that lack the other arm. For the propensity score these were merged with others,",
      "of {pooled} rows in all, so the estimate is biased if those categories differ in the outcome. `$merged` lists",
      "them.",
      pooled = with_commas(sum(in_levels(study$covariates, rare$merged))), .class = "separation"
    )
    c(score, rare["merged"])
  }
  # Counting shows at once what a fit would take dozens of steps to find.
  rare <- if (one_arm_share(x, study$treated, needed) > most_separated) rare_categories(study, needed)
  if (!is.null(rare)) {
    return(fit_merged(rare))
  }
  tryCatch(fit(x), semicausal_error = function(refusal) {
    rare <- if (inherits(refusal, "semicausal_separation")) rare_categories(study, needed)
    if (is.null(rare)) stop(refusal)
    without_collinear_note(fit_merged(rare))
  })
}

# The share of the `needed` rows whose level of a sparse factor lacks the other arm.
one_arm_share <- function(x, treated, needed) {
  if (!is_sparse(x)) {
    return(0)
  }
  is_alone <- Reduce(`|`, lapply(x$factors, function(factor) is_constant_within(treated, factor$codes + 1L)))
  sum(is_alone & needed) / max(sum(needed), 1)
}

# The levels to be `merged`, and the `rows` of those that lack an arm. NULL if merging is no remedy.
rare_categories <- function(study, needed) {
  lacking <- Filter(length, lapply(study$covariates, rare_levels, study$treated, needed))
  rows <- in_levels(study$covariates, lacking)
  merged <- Filter(length, Map(pooled_levels, study$covariates[names(lacking)], lacking, list(study$treated)))
  if (length(merged) > 0 && mean(rows) <= most_merged) list(merged = merged, rows = rows)
}

in_levels <- function(covariates, levels) {
  is_in <- function(x, own) if (is.factor(x)) (levels(x) %in% own)[x] else x %in% own
  Reduce(`|`, Map(is_in, covariates[names(levels)], levels), FALSE)
}

# The first fit has named the collinear columns.
without_collinear_note <- function(code) {
  withCallingHandlers(code, message = function(m) {
    if (startsWith(conditionMessage(m), "Dropped from")) invokeRestart("muffleMessage")
  })
}

# A row for each value of a factor or an indicator, and a column for each arm.
category_counts <- function(x, treated) {
  if (is.factor(x) || !is.matrix(x) && is_two_valued(x)) {
    x <- as.factor(x)
    matrix(tabulate(as.integer(x) + nlevels(x) * treated, 2 * nlevels(x)), ncol = 2, dimnames = list(levels(x), NULL))
  }
}

# The rare categories of a covariate whose `needed` rows have no counterparts.
rare_levels <- function(x, treated, needed) {
  counts <- category_counts(x, treated)
  if (is.null(counts)) {
    return(NULL)
  }
  sizes <- rowSums(counts)
  chances <- ifelse(counts[, 1] == 0, mean(treated), mean(!treated))^sizes
  is_rare <- sizes <= rare_category[["share"]] * length(x) | chances >= rare_category[["chance"]]
  is_needed <- rowSums(category_counts(as.factor(x)[needed], treated[needed])) > 0
  rownames(counts)[is_rare & is_needed & pmin(counts[, 1], counts[, 2]) == 0]
}

# The `lacking` levels, with the small ones next in size until each arm has a quarter of its usual share of them. If
# that fails, they join the one level whose share of treated rows is nearest to theirs. NULL if no level has both arms.
pooled_levels <- function(x, lacking, treated) {
  counts <- category_counts(x, treated)
  pool <- colSums(counts[lacking, , drop = FALSE])
  counts <- counts[counts[, 1] > 0 & counts[, 2] > 0, , drop = FALSE]
  counts <- counts[order(rowSums(counts), rownames(counts), method = "radix"), , drop = FALSE]
  sizes <- rowSums(counts)
  pooled <- sum(pool) + cumsum(sizes)
  share <- (pool[2] + cumsum(counts[, 2])) / pooled
  is_small <- sizes <= small_category * length(x) & pooled <= most_merged * length(x)
  enough <- which(is_small & share >= mean(treated) / 4 & 1 - share >= mean(!treated) / 4)
  joined <- if (length(enough) > 0) seq_len(enough[1]) else which.min(abs(counts[, 2] / sizes - pool[2] / sum(pool)))
  if (length(joined) > 0) c(lacking, rownames(counts)[joined])
}

merge_levels <- function(covariates, merged) {
  for (name in names(merged)) {
    x <- covariates[[name]]
    if (is.factor(x)) levels(x)[levels(x) %in% merged[[name]]] <- merged[[name]][1] else x[] <- 0
    covariates[[name]] <- x
  }
  covariates
}

merged_label <- function(merged) {
  if (length(merged) > 0) toString(paste(lengths(merged), "categories of", names(merged)))
}
