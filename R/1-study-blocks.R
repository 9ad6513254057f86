# Blocks: the strata or pairs within which a trial was randomised.

# The argument `blocks`, whose value is `given()`.
check_blocks <- function(given, survey, score) {
  blocks <- check_formula_argument(given, "blocks")
  if (!is.null(blocks) && !is.null(survey)) {
    abort(
      "A survey design gives the variance, so `blocks` cannot. Give each block's treated share in `propensity`.",
      .class = "unsupported"
    )
  }
  if (!is.null(blocks) && !is.null(score)) {
    abort("`propensity` does not apply with `blocks`, whose shares of each arm are the scores. Leave it out.")
  }
  blocks
}

block_name <- function(part) paste(names(part), collapse = " by ")

# The frame without the blocks that lack an arm, as a pair does when one of its outcomes is missing.
without_lacking_blocks <- function(frame) {
  part <- frame$parts[["blocks"]]
  if (is.null(part)) {
    return(frame)
  }
  block <- block_numbers(part)
  arm <- cluster_numbers(single_column(frame$parts[[frame$arms]], "treatment"))
  if (max(arm) > most_arms) {
    return(frame)
  }
  lacking <- tabulate(block[!duplicated(block * as.double(most_arms) + arm)]) < max(arm)
  rows <- which(lacking[block])
  if (sum(!lacking) == 0) {
    abort(
      "No value of `{name}` holds every arm, so the treatment was not randomised within it. If these groups were",
      "treated as a whole, name them in `cluster` instead.",
      name = block_name(part), .class = "overlap"
    )
  }
  if (length(rows) == 0) {
    return(frame)
  }
  inform(
    "Dropped {length(rows)} row{?s} in the {sum(lacking)} block{?s} of `{name}` that lack{cli::qty(sum(lacking))}{?s/}",
    "an arm. The estimate is for the other blocks. To keep every row, merge small blocks.",
    name = block_name(part)
  )
  drop_rows(frame, rows, "in blocks that lack an arm")
}

# The `name` of the column, each row's block (`id`) and their `count`; the `shares` of each block's units that are in
# each arm; and which blocks are `fine`, with one unit of some arm. The units are the clusters if these are `nested`,
# each within one arm of one block, and else the rows.
read_blocks <- function(part, study) {
  Map(warn_long_ids, part, names(part))
  id <- block_numbers(part)
  arms <- nlevels(study$arm)
  cell <- id + max(id) * (as.integer(study$arm) - 1L)
  cluster <- study$clusters$id
  nested <- is.null(cluster) || all(is_constant_within(cell, cluster))
  if (nested && !is.null(cluster)) cell <- cell[!duplicated(cluster)]
  counts <- matrix(tabulate(cell, max(id) * arms), max(id))
  list(
    name = block_name(part), id = id, count = max(id), shares = counts / rowSums(counts),
    fine = rowSums(counts < 2) > 0, nested = nested
  )
}

# Several columns are crossed.
block_numbers <- function(part) {
  if (length(part) == 0 || any(vapply(part, is.matrix, NA))) {
    abort("`blocks` must name one or more single columns, as in `~ site + sex`.", .class = "formula")
  }
  combine_codes(lapply(part, cluster_numbers), nrow(part))
}

# The known scores of a trial's rows, as known_scores() gives them.
block_scores <- function(blocks) blocks$shares[blocks$id, if (ncol(blocks$shares) == 2) 2 else TRUE]

# Numbers the units `id` anew, with one number for all those of a `fine` block.
join_fine_blocks <- function(id, block, fine) cluster_numbers(ifelse(fine[block], -block, id))
