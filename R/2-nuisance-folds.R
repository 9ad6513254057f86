# Random folds that suit the design.

assign_folds <- function(strata, folds, seed, split, id = NULL) {
  cpp_assign_folds(as.double(strata), as.integer(id), folds, seed, split)
}

# Numbers for the sets of rows that a fold must hold as a whole, or NULL if there are none.
fold_units <- function(study) {
  id <- if (!isTRUE(study$clusters$split)) study$clusters$id
  blocks <- study[["blocks"]]
  if (any(blocks$fine) && (is.null(id) || blocks$nested)) {
    id <- join_fine_blocks(id %||% seq_along(blocks$id), blocks$id, blocks$fine)
  }
  id
}

# The same for folds that must be independent, and so hold whole clusters even where a fit splits them.
whole_units <- function(study) {
  if (!is.null(study$clusters)) study$clusters$split <- FALSE
  fold_units(study)
}

# Numbers for the sets of rows that the folds must share evenly: each `arm`, within each block and split cluster.
fold_strata <- function(study, arm = study$arm) {
  blocks <- study[["blocks"]]
  within <- c(
    if (isTRUE(study$clusters$split)) list(study$clusters$id),
    if (!is.null(blocks)) list(blocks$id * !blocks$fine[blocks$id])
  )
  if (length(within) == 0) arm else combine_codes(c(list(arm), within), length(arm))
}

# Each fold and each split holds numbers for every row, so the rows times either count are limited.
most_split_cells <- 1e8

check_split_sizes <- function(study, settings, remedy = NULL) {
  n <- length(study$rows)
  for (name in c("folds", "repeats")) {
    if (isTRUE(as.double(n) * settings[[name]] > most_split_cells)) {
      abort(
        "{settings[[name]]} `{name}` of {with_commas(n)} rows need too much memory.",
        "Use at most {most_split_cells %/% n}.",
        .class = "too_large"
      )
    }
  }
  id <- fold_units(study)
  sizes <- if (is.null(id)) tabulate(study$arm) else tabulate(study$arm[!duplicated(cbind(id, study$arm))])
  if (min(sizes) < settings$folds) {
    or <- if (length(sizes) == 2 && is.null(study[["blocks"]])) ", or a method without folds such as `effect_weight()`"
    abort(
      "`{study$treatment$name}` is {levels(study$arm)[which.min(sizes)]} in only {min(sizes)} {units}, too few for",
      "{settings$folds} `folds`. {remedy}",
      remedy = remedy %||% paste0("Use `folds = ", max(min(sizes), 2), "`", or, "."),
      units = if (is.null(id)) "rows" else if (is.null(study$clusters)) "blocks" else "clusters", .class = "too_small"
    )
  }
  check_observed(study, settings$folds, id, paste0(" ", remedy %||% "Use fewer `folds`."))
}

# Splits number `first` + 1 and on, as a column of folds each.
new_splits <- function(fold, folds, seed, first = 0) {
  list(fold = as.matrix(fold), folds = folds, seed = seed, first = as.integer(first))
}

# How rows are split: into `folds` that share the `strata` evenly and hold the `units`, if any, as a whole.
new_folding <- function(strata, units, folds, seed) list(strata = strata, units = units, folds = folds, seed = seed)

# Rows without an outcome are spread over the folds too, and so are those with any `events`.
study_folding <- function(study, folds, seed, events = NULL) {
  strata <- fold_strata(study)
  units <- fold_units(study)
  if (anyNA(study[["y"]]) && is.null(units)) {
    strata <- combine_codes(list(strata, rowSums(is.na(as.matrix(study$y)))), length(strata))
  }
  if (!is.null(events) && is.null(units)) strata <- combine_codes(list(strata, events), length(strata))
  new_folding(strata, units, folds, seed)
}

draw_splits <- function(folding, first = 0, count = 1) {
  fold <- vapply(first + seq_len(count), assign_folds, integer(length(folding$strata)),
    strata = folding$strata, folds = folding$folds, seed = folding$seed, id = folding$units
  )
  new_splits(fold, folding$folds, folding$seed, first)
}

# Calls `fun(fold, seed)` on each split.
for_splits <- function(splits, fun) {
  seeds <- part_seed(splits$seed, splits$first + seq_len(ncol(splits$fold)))
  lapply(seq_along(seeds), function(k) fun(splits$fold[, k], seeds[k]))
}
