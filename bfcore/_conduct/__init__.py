"""How a trial ran: a plan and the counts come in, and one record of the trial goes out."""
