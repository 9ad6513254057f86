# Blocks in which some rows lack their value.

# For each `group`, how many of the `rows` are in the arm that has fewest.
least_in_arm <- function(group, arm, rows) {
  counts <- tabulate((group + max(group) * (as.integer(arm) - 1L))[rows], max(group) * nlevels(arm))
  -row_maxima(-matrix(counts, max(group)))
}

# A block's own mean takes a share of each unit's noise with it, which this many units in each arm make small.
ample_block <- 4

# Gaps undo the balance that blocks gave. So each arm's weights are scaled to its block's members again, and in the
# blocks that are `ample` its mean is learnt. Where small blocks may lack an arm, they count as one.
within_blocks <- function(weighting, study) {
  block <- study$blocks$id
  used <- weighting$weights > 0
  unit <- study$clusters$id %||% seq_along(block)
  first <- which(used)[!duplicated(combine_codes(list(unit, block, study$arm), length(unit))[used])]
  is_ample <- least_in_arm(block, study$arm, first)[block] >= ample_block
  stratum <- cluster_numbers(block * (is_ample | !models_attrition(study) & is.null(study$clusters)))
  cell <- combine_codes(list(stratum, study$arm), length(block))
  factors <- rowsum(weighting$member, stratum)[stratum] / rowsum(weighting$weights, cell)[cell]
  is_whole <- least_in_arm(stratum, study$arm, used)[stratum] > 0
  weighting$weights <- weighting$weights * ifelse(used & is_whole, factors, is_whole)
  c(weighting, list(ample = replace(block, !is_ample, NA)))
}

# The `fitted` values of each arm, moved by its mean residual in each ample block.
with_block_means <- function(fitted, values, weighting, arm) {
  block <- weighting[["ample"]]
  for (a in if (!all(is.na(block))) seq_len(nlevels(arm))) {
    own <- weighting$weights * (as.integer(arm) == a)
    sums <- group_sums(cbind(own, own * (values - fitted[, a])), block, max(block, na.rm = TRUE))
    fitted[, a] <- fitted[, a] + ifelse(is.na(block), 0, (sums[, 2] / sums[, 1])[block])
  }
  fitted
}
