# Random folds that suit the design.

# Random folds of nearly equal size, with the same share of each of the `strata` in each.
# The clusters `id` stay whole, and are stratified by the first and last stratum in them.
assign_folds <- function(strata, folds, seed, split, id = NULL) {
  if (is.null(id)) {
    fold <- integer(length(strata))
    fold[order(strata, cpp_uniforms(length(strata), seed, split))] <- rep_len(seq_len(folds), length(strata))
    return(fold)
  }
  order <- order(strata)
  first <- last <- integer(max(id))
  last[id[order]] <- as.integer(strata)[order]
  first[rev(id[order])] <- rev(as.integer(strata)[order])
  sizes <- tabulate(id)
  counts <- table(first)
  if (all(first == last) && any(sizes != sizes[1]) && length(counts) > 1 && min(counts) >= min(folds, 5)) {
    return(folds_by_size(first, sizes, folds, seed, split)[id])
  }
  assign_folds(first * (max(last) + 1) + last, folds, seed, split)[id]
}

# A fold that held a large cluster of one arm alone would leave that arm rare in the other folds, and so get scores
# that run against its treatment. So the largest clusters of all arms share a fold, and so do the next, and so on.
folds_by_size <- function(strata, sizes, folds, seed, split) {
  count <- length(sizes)
  uniforms <- cpp_uniforms(2 * count + folds, seed, split)
  rank <- integer(count)
  rank[order(strata, -sizes, uniforms[seq_len(count)])] <- sequence(table(strata))
  tiers <- matrix(uniforms[count + seq_len(folds * ceiling(max(rank) / folds))], folds)
  apply(tiers, 2, order)[rank]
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

# Numbers for the sets of rows that the folds must share evenly: each `arm`, within each block and split cluster.
fold_strata <- function(study, arm = study$arm) {
  blocks <- study[["blocks"]]
  within <- c(
    if (isTRUE(study$clusters$split)) list(study$clusters$id),
    if (!is.null(blocks)) list(blocks$id * !blocks$fine[blocks$id])
  )
  if (length(within) == 0) arm else combine_codes(c(list(arm), within), length(arm))
}

check_split_sizes <- function(study, settings, remedy = NULL) {
  n <- length(study$y)
  for (name in c("folds", "repeats")) {
    if (isTRUE(as.double(n) * settings[[name]] > 1e8)) {
      abort(
        "{settings[[name]]} `{name}` of {with_commas(n)} rows need too much memory. Use at most {1e8 %/% n}.",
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
}
