# The tests of R/1-study-slips.R that look at one column.

# Nines, as in 9, 99, 998 or 999.9, and runs of eights or sevens. With a minus sign, any single digit.
is_code <- function(values) {
  text <- sprintf("%.10g", values)
  grepl("^-?(9+[78]?|88+|77+|99+[.]9+)$|^-[1-8]$", text)
}

# The values at either end of `x` that look like codes, and stand apart from the rest.
missing_codes <- function(x) {
  if (!any(is_code(known_range(x)))) {
    return(NULL)
  }
  runs <- rle(sort(as.double(x)))
  # Beside a 9 or a 99, surveys use the numbers just below for other reasons not to answer.
  top <- max(runs$values)
  coded <- function(values) is_code(values) | values %in% (top - if (top == 9) 1:2 else 1:4) & top %in% (10^(1:9) - 1)
  ends <- list(seq_along(runs$values), rev(seq_along(runs$values)))
  outer <- lapply(ends, function(order) {
    order <- utils::head(order, min(9, length(order) - 2))
    order[cumprod(coded(runs$values[order]) & (runs$values[order] < 0) == (order[1] == 1)) == 1]
  })
  unlist(lapply(1:2, function(end) {
    far <- outer[[3 - end]]
    far <- far[abs(runs$values[far]) > 9]
    for (k in rev(seq_along(outer[[end]]))) {
      places <- outer[[end]][seq_len(k)]
      if (stands_apart(runs$values[places[k]], sum(runs$lengths[places]), runs$values[-c(places, far)])) {
        return(sort(runs$values[places]))
      }
    }
  }))
}

# Whether the innermost `code` of some that fill these many `rows` is no part of the distribution of the `rest`.
stands_apart <- function(code, rows, rest) {
  if (length(rest) < 2 || rows < (if (abs(code) < 10) 3 else if (code %in% 10:99) 2 else 1)) {
    return(FALSE)
  }
  gap <- min(abs(range(rest) - code))
  is_scale <- all(diff(rest) == 1) && (abs(code) > 9 || rest[1] <= 1)
  is_many <- length(rest) >= 8
  is_far <- gap > 1 && gap >= diff(range(rest)) / 2 && (is_scale || is_many && abs(code) > 9)
  # An amount that is never negative otherwise needs no wide gap.
  is_far || code < 0 && rest[1] >= 0 && is_many && (gap > 1 || rows >= 3 && length(rest) >= 50 && !is_scale)
}

# Whether one of the `terms` compares `x` with a number that parts the `codes` from its other values, and so deals with
# them.
sets_apart <- function(terms, x, codes) {
  compared <- function(code) {
    if (is_call_to(code, c("==", "!=", "%in%", "<", "<=", ">", ">="))) {
      return(unlist(Filter(is.numeric, lapply(as.list(code)[-1], try_among, NULL, baseenv()))))
    }
    if (is.call(code)) unlist(lapply(as.list(code)[-1], compared))
  }
  limits <- unlist(lapply(terms, compared))
  rest <- if (length(limits) > 0) range(x[!x %in% codes], na.rm = TRUE)
  any(limits <= rest[1] & limits >= min(codes) | limits >= rest[2] & limits <= max(codes), na.rm = TRUE)
}

# NULL, or two `labels` that are meant to be one, and what they differ `by`.
similar_labels <- function(labels, counts) {
  # Plain numbers differ as they are meant to, and a factor can have thousands.
  if (!any(grepl("[^0-9]", labels, useBytes = TRUE))) {
    return(NULL)
  }
  twins <- function(keys, by) if (anyDuplicated(keys)) list(labels = labels[keys == keys[anyDuplicated(keys)]], by = by)
  keys <- gsub("[[:space:]\u00a0]", "", labels)
  # Genotypes differ by case alone.
  if (!all(grepl("^([[:alpha:]])\\1$", tolower(keys)))) keys <- tolower(keys)
  # Signs and comparisons mean something, as in "A+" and "<5", and so does any mark before a digit.
  marks <- "[.,;:'\"`_!?#~^|/\\\\\\p{Cf}\\p{Pi}\\p{Pf}\u00b4\ufffd](?![0-9])|(?<=\\p{L}{3})(-(?=\\p{L})|[*)])"
  if (!any(endsWith(keys, "+"))) marks <- paste0(marks, "|(?<=\\p{L}{4})-$")
  bare <- sub(marks, "", keys, perl = TRUE)
  stray <- which(bare != keys & bare %in% keys & nzchar(bare))[1]
  twins(keys, "case or spaces") %||% if (!is.na(stray)) {
    list(labels = labels[c(match(bare[stray], keys), stray)], by = "a stray character")
  } else {
    misspelt_label(labels, counts)
  }
}

# A word that has one character more or less than a far more common one. Among few labels, one may also differ.
misspelt_label <- function(labels, counts) {
  rare <- which(counts <= max(counts, 0) / 20)
  common <- which(counts >= 20 * min(counts, Inf))
  if (!in_range(length(rare) * as.double(length(common)), 1, 1e4, "[]")) {
    return(NULL)
  }
  near <- which(utils::adist(labels[rare], labels[common]) == 1 & outer(20 * counts[rare], counts[common], "<="), TRUE)
  for (k in seq_len(NROW(near))) {
    pair <- labels[c(common[near[k, 2]], rare[near[k, 1]])]
    words <- strsplit(pair, "[^\\p{L}\\p{N}]+", perl = TRUE)
    # Numbers, Roman numerals, single letters and acronyms tell real categories apart, as in "stage II" and "STEMI".
    word <- setdiff(words[[1]], words[[2]])
    is_word <- length(word) == 1 && grepl("^\\p{L}{2,}$", word, perl = TRUE) &&
      !grepl("^([IVXivx]+[a-d]?|[A-Z]{1,6})$", word)
    is_numbered <- any(grepl("[0-9]", setdiff(words[[2]], words[[1]]))) && length(labels) > 3
    same_length <- nchar(pair[1]) == nchar(pair[2])
    shortest <- if (length(labels) <= 8) 2 + 2 * same_length else if (same_length) Inf else 4
    if (is_word && !is_numbered && nchar(word) >= shortest) {
      return(list(labels = pair, by = "one character"))
    }
  }
}

# By chance, sound predictions fit this much worse than their mirror image about once in 30,000 samples.
backwards_z <- 4

# Whether `means` fall as `y` rises. A fit to the other folds has a level that runs against its own fold's, so only the
# variation within a `fold` counts. Chances are also backwards if their complements predict clearly better.
runs_backwards <- function(means, y, fold, id, weights) {
  is_negative <- function(terms) {
    sums <- rowsum(weights * terms, id)
    isTRUE(sum(sums) < -backwards_z * sqrt(sum((sums - mean(sums))^2)) && length(sums) >= 20)
  }
  fold <- cluster_numbers(fold)
  centred <- cbind(means, y) - (rowsum(weights * cbind(means, y), fold) / c(rowsum(weights, fold)))[fold, ]
  stats::sd(centred[, 1]) > 1e-9 * max(abs(means)) && is_negative(centred[, 1] * centred[, 2]) ||
    all(y %in% 0:1) && is_negative((2 * y - 1) * (2 * means - 1))
}
