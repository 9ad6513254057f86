# Rare categories that occur in one arm only. Where they hold more units than separation allows, they are merged.

# A category is rare if it has at most this share of the rows, or if chance alone would leave it in one arm this often.
rare_category <- c(share = 0.03, chance = 0.001)
# Beyond this share of the rows, a factor names units and not kinds of them.
most_merged <- 0.25

# The result of fit_separable() for a sorted study with the design `x`, and the levels that were `merged`, if any.
fit_with_rare <- function(study, x, link, needed) {
  fit <- function(x) fit_separable(x, study$treated, link, study$treatment$name, row_weights(study), needed)
  tryCatch(fit(x), semicausal_error = function(refusal) {
    if (!inherits(refusal, "semicausal_separation")) stop(refusal)
    lacking <- Filter(length, lapply(study$covariates, rare_levels, study$treated, needed))
    is_rare <- Reduce(`|`, Map(`%in%`, study$covariates[names(lacking)], lacking), FALSE)
    if (length(lacking) == 0 || mean(is_rare) > most_merged) stop(refusal)
    merged <- Map(pooled_levels, study$covariates[names(lacking)], lacking, list(study$treated))
    score <- without_collinear_note(fit(design_matrix(study$terms, merge_levels(study$covariates, merged))))
    warn(
      "Separation: {sum(is_rare & needed)} of the estimand's {sum(needed)} units are in rare categories of",
      "{ticked(names(merged))} that lack the other arm. For the propensity score these were merged with the next",
      "smallest, so the estimate is biased if the merged categories differ in the outcome. `$merged` lists them.",
      .class = "separation"
    )
    c(score, list(merged = merged))
  })
}

# The first fit has named the collinear columns.
without_collinear_note <- function(code) {
  withCallingHandlers(code, message = function(m) {
    if (startsWith(conditionMessage(m), "Dropped from")) invokeRestart("muffleMessage")
  })
}

# A row for each value of a factor or an indicator, and a column for each arm.
category_counts <- function(x, treated) {
  if (is.factor(x) || !is.matrix(x) && is_two_valued(x)) unclass(table(x, factor(treated, c(FALSE, TRUE))))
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
  intersect(rownames(counts)[is_rare & pmin(counts[, 1], counts[, 2]) == 0], as.character(x[needed]))
}

# These `lacking` levels and the next smallest, until each arm has at least half its usual share of them.
pooled_levels <- function(x, lacking, treated) {
  counts <- category_counts(x, treated)
  counts <- counts[order(!rownames(counts) %in% lacking, rowSums(counts)), ]
  share <- cumsum(counts[, 2]) / cumsum(rowSums(counts))
  is_enough <- share >= mean(treated) / 2 & 1 - share >= mean(!treated) / 2 & seq_along(share) >= length(lacking)
  rownames(counts)[seq_len(which(is_enough)[1])]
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
