!> The scheme's configuration, which a CCPP host declares once and need not look into.
module warmrain_ccpp_types
  implicit none
  private

  !> \section arg_table_warmrain_ccpp_t Argument Table
  !! \htmlinclude warmrain_ccpp_t.html
  type, public :: warmrain_ccpp_t
    ! Holds a warmrain_scheme_t; capgen refuses a component of a type that has no metadata.
    class(*), allocatable :: scheme
  end type warmrain_ccpp_t
end module warmrain_ccpp_types
