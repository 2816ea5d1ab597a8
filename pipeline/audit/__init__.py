"""What an auditor uses: verify, explain and audit packs."""
