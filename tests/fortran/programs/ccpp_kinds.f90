!> Stands in for the module that the CCPP framework generates.
module ccpp_kinds
  use warmrain, only: kind_phys => warmrain_wp
  implicit none
  private
  public :: kind_phys
end module ccpp_kinds
