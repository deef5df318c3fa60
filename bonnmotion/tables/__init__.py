"""Tables as people save them: from text to cells, to named columns, to tracks."""
