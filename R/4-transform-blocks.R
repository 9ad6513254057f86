# The variance of a trial that was randomised within blocks.
#
# Where a block has two units of every arm, its arms' sizes were fixed, so only the variation within each arm counts,
# and that of the effect between blocks (Bugni, Canay and Shaikh 2018). A fine block, such as a pair, has a single unit
# of some arm. It shows no variation within that arm, and so is one unit as a whole.

# Clusters that do not lie within one arm of one block decide the variance by themselves.
varies_by_block <- function(study) isTRUE(study[["blocks"]]$nested)

# The units of independent_units(), with the `block`, the `arm` and the `cell` of each. A fine block has the cell 1.
block_units <- function(study, order) {
  blocks <- study$blocks
  block <- blocks$id[order]
  id <- join_fine_blocks(study$clusters$id[order] %||% seq_along(order), block, blocks$fine)
  first <- match(seq_len(max(id)), id)
  block <- block[first]
  arm <- as.integer(study$arm)[order][first]
  cell <- ifelse(blocks$fine[block], 0, block * most_arms + arm)
  list(id = id, count = max(id), block = block, arm = arm, cell = match(cell, unique(c(0, cell))))
}

# Terms whose cross products are the covariance. The effect of the rows at hand does not vary with their blocks.
block_terms <- function(totals, units, for_sample = FALSE) {
  fine <- units$cell == 1
  if (all(fine)) {
    return(totals)
  }
  cell <- units$cell[!fine] - 1L
  block <- cluster_numbers(units$block[!fine])
  # The totals allow for centring in each arm, which centring in each cell replaces.
  arm <- units$arm[!fine]
  coarse <- totals[!fine, , drop = FALSE] * sqrt(1 - 1 / (tabulate(arm)[arm] + sum(fine)))
  kept <- if (for_sample) 1 else 1 - 1 / tabulate(block)[block]
  within <- centre_in_strata(coarse, cell) * sqrt(kept / (1 - 1 / tabulate(cell)[cell]))
  rbind(totals[fine, , drop = FALSE], within, if (!for_sample) rowsum(coarse, block) / sqrt(tabulate(block)))
}

block_working <- function(working, units) {
  coarse <- units$cell > 1
  working$shares[coarse, ] <- 1 / tabulate(units$cell)[units$cell[coarse]]
  c(working, list(cell = units$cell))
}
