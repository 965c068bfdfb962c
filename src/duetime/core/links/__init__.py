"""What joins the machines: precedences, resources, tools and setters."""
