"""What happens at an instant: `when` clauses, hard stops and their impulses."""
