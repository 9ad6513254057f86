# The sizes and the balance that a summary shows.

# A standardised difference above this is commonly taken as imbalance.
largest_balanced <- 0.1

# The tables `balance` and `sizes` of a summary.
balance_summary <- function(fit) {
  arm <- fit_arm(fit)
  used <- tabulate(arm[fit$weights > 0], 2)
  sizes <- rbind(tabulate(arm, 2), used, tabulate(arm, 2) - used, effective_sizes(fit$weights, arm))[, 2:1]
  dimnames(sizes) <- list(c("All", use_labels(fit), "Effective"), c("Treated", "Control"))
  list(balance = balance_table(fit), sizes = sizes)
}

print_balance <- function(x, digits = 2, most = 20) {
  cat("\nSample sizes:\n")
  print(with_commas(round(x$sizes)), quote = FALSE, right = TRUE)
  table <- x$balance
  if (nrow(table) == 0) {
    return(invisible())
  }
  hidden <- nrow(table) - most
  if (hidden > 0) table <- table[order(-abs(table$after))[seq_len(most)], ]
  fixed <- function(values) ifelse(is.na(values), "", formatC(round(values, digits) + 0, digits, format = "f"))
  alike <- function(a, b) format(zapsmall(c(a, b), 4), digits = 3, big.mark = ",", trim = TRUE)
  means <- Map(alike, table$treated, table$control)
  shown <- cbind(
    Treated = vapply(means, `[`, "", 1), Control = vapply(means, `[`, "", 2), Before = fixed(table$before),
    After = fixed(table$after), ` ` = ifelse(abs(table$after) > largest_balanced, "*", ""),
    `Variance ratio` = fixed(table$ratio_after)
  )
  rownames(shown) <- cli::ansi_strip(cli::ansi_strtrim(table$covariate, max(20, getOption("width") - 50)))
  cat("\nBalance (weighted means, and standardised differences before and after):\n")
  print(shown, quote = FALSE, right = TRUE)
  notes <- c(
    if (any(abs(table$after) > largest_balanced)) paste0("* The difference is above ", largest_balanced, "."),
    if (hidden > 0) paste("These are the", most, "worst of", most + hidden, "terms; balance() has all.")
  )
  if (length(notes) > 0) cat(strwrap(paste(notes, collapse = " ")), sep = "\n")
}
